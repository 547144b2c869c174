VERSION := 0.1.0

PREFIX ?= /usr/local
DESTDIR ?=
BUILD ?= build
# Line numbers serve backtraces and profiles. The variables of -g take a sixth of the build.
CFLAGS ?= -O2 -g1
JOBS ?= $(shell nproc)
# Where `make lint` compiles. A folder whose objects were all built with -Werror will do.
STRICT_BUILD ?= $(BUILD)/strict
# Where `make interop-current` installs Debian 13.
DEBIAN_13 ?= $(BUILD)/debian-13

# A search through the built-in rules for each header would take most of an idle run.
MAKEFLAGS += --no-builtin-rules

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wformat=2 -Wundef -Wvla -Wwrite-strings -Wcast-qual
LANGUAGE := -std=c11 -D_GNU_SOURCE -DEVPNPROBE_VERSION='"$(VERSION)"' -Isrc -I$(BUILD)/generated
LIBS := -lpcap -lnet -lcli -lyaml -ljansson -lmd -lmnl -lz -lm
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

SOURCES := $(sort $(wildcard src/*/*.c src/*/*/*.c))
UNIT_SOURCES := $(sort $(wildcard tests/unit/*.c))
PLUGIN_SOURCES := $(sort $(wildcard dissectors/*.c))
C_FILES := $(SOURCES) $(UNIT_SOURCES) $(PLUGIN_SOURCES) \
	$(wildcard src/*/*.h src/*/*/*.h tests/unit/*.h dissectors/*.h)
SHELL_FILES := .ci/run completions/evpnprobe.bash \
	$(filter-out scripts/coverage,$(wildcard scripts/*)) \
	$(wildcard tests/*.sh tests/*/*.sh tests/interop/labs/*.sh bench/*.sh bench/rows/*.sh)
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)
LIBRARY_OBJECTS := $(filter-out $(BUILD)/src/cli/main.o,$(OBJECTS))
UNIT_OBJECTS := $(UNIT_SOURCES:%.c=$(BUILD)/%.o)
GENERATED := $(BUILD)/generated/reference_lab.inc $(BUILD)/generated/reference_reroute.inc \
	$(BUILD)/generated/playground.inc $(BUILD)/generated/report_style.inc \
	$(BUILD)/generated/scenarios.inc
SUBMAKE := $(MAKE) --no-print-directory $(if $(findstring jobserver,$(MAKEFLAGS)),,-j$(JOBS))

PKG_CONFIG ?= pkg-config
wireshark = $(shell $(PKG_CONFIG) $(1) wireshark 2>/dev/null)
WIRESHARK_PLUGINS := $(call wireshark,--variable=plugindir)
WIRESHARK_INCLUDES := $(patsubst -I%,-isystem %,$(call wireshark,--cflags))
PLUGIN_SUBDIR := lib/wireshark/plugins/$(notdir $(WIRESHARK_PLUGINS))/epan
# Wireshark does not look under /usr/local, so an installation for the whole system uses its folder.
ifneq ($(filter /usr /usr/local,$(PREFIX:/=)),)
PLUGIN_DIR ?= $(WIRESHARK_PLUGINS)/epan
else
PLUGIN_DIR ?= $(PREFIX)/$(PLUGIN_SUBDIR)
endif
USER_PLUGIN_DIR ?= $(HOME)/.local/$(PLUGIN_SUBDIR)
COMPLETION := $(PREFIX)/share/bash-completion/completions/evpnprobe
PLUGIN := $(BUILD)/dissectors/evpnprobe.so
SHARED_SOURCES := $(filter src/base/% src/wire/% src/judge/%,$(SOURCES))
PLUGIN_FLAGS := -fPIC -fvisibility=hidden -ffunction-sections -fdata-sections
ifeq ($(findstring -fsanitize,$(CFLAGS)),)
SHARED_OBJECTS := $(SHARED_SOURCES:%.c=$(BUILD)/%.o)
$(SHARED_OBJECTS): OBJECT_FLAGS := $(PLUGIN_FLAGS)
else
# Stock tshark cannot load ASan's runtime, so the plugin gets objects of its own. UBSan needs no
# runtime if it traps.
SHARED_OBJECTS := $(SHARED_SOURCES:%.c=$(BUILD)/pic/%.o)
PLUGIN_FLAGS += -fno-sanitize=address -fsanitize-undefined-trap-on-error
endif
PLUGIN_OBJECTS := $(PLUGIN_SOURCES:%.c=$(BUILD)/%.o) $(SHARED_OBJECTS)
# With huge pages for its heap, the analyzer takes a fifth less time.
TIDY := GLIBC_TUNABLES=glibc.malloc.hugetlb=1 clang-tidy --quiet
# Releases of clang-format lay out a macro's braces differently, so the later ones leave macros alone.
FORMAT = clang-format $(if $(shell clang-format --dump-config | grep SkipMacroDefinitionBody),\
	--style='{BasedOnStyle: InheritParentConfig$(COMMA) SkipMacroDefinitionBody: true}')
COMMA := ,

.PHONY: all plugin deps demo test test-sanitized check check-unit check-cli interop interop-current \
	bench lint lint-format lint-shell lint-manual lint-layers tidy format docs captures install \
	uninstall install-plugin-user uninstall-plugin-user deb test-deb screenshot clean
.DELETE_ON_ERROR:

all: $(BUILD)/evpnprobe plugin

ifneq ($(WIRESHARK_INCLUDES),)
plugin: $(PLUGIN)
else
plugin:
	@echo "No Wireshark plugin is built: it needs libwireshark-dev, libglib2.0-dev and pkgconf."
endif

$(BUILD)/evpnprobe: $(OBJECTS)
	@echo "LD $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(BUILD)/unit-tests: $(UNIT_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "LD $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS) -lcunit

$(BUILD)/%.o: %.c Makefile | $(GENERATED)
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(OBJECT_FLAGS) -MMD -MP -c -o $@ $<

$(PLUGIN): $(PLUGIN_OBJECTS)
	@echo "LD $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) $(PLUGIN_FLAGS) -shared -Wl,-z,defs,--gc-sections,--as-needed \
		-o $@ $^ $(call wireshark,--libs) $(LIBS)

$(BUILD)/dissectors/%.o: dissectors/%.c Makefile
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(LANGUAGE) $(WIRESHARK_INCLUDES) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(PLUGIN_FLAGS) \
		-MMD -MP -c -o $@ $<

$(BUILD)/pic/%.o: %.c Makefile
	@mkdir -p $(@D)
	@echo "CC $< (for the plugin)"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(PLUGIN_FLAGS) -MMD -MP -c -o $@ $<

# The built-in lab and the report's style are compiled in, so that the binary needs no data files.
$(BUILD)/generated/reference_lab.inc: profiles/reference-lab.yaml
$(BUILD)/generated/reference_reroute.inc: profiles/reference-reroute.yaml
$(BUILD)/generated/playground.inc: profiles/playground.yaml
$(BUILD)/generated/report_style.inc: src/report/html/style.css
$(filter-out %/scenarios.inc,$(GENERATED)):
	@mkdir -p $(@D)
	@od -An -v -tu1 $< | sed 's/[0-9][0-9]*/&,/g' >$@
# The folder is named too, so that a profile that is removed leaves the table.
$(BUILD)/generated/scenarios.inc: scripts/embed-profiles profiles $(wildcard profiles/*.yaml)
	@mkdir -p $(@D)
	@$< profiles >$@

deps:
	@scripts/install-deps build

demo: deps
	@+$(SUBMAKE) all
	$(BUILD)/evpnprobe test

test:
	@scripts/install-deps build test
	@+$(SUBMAKE) check

test-sanitized:
	@scripts/install-deps build test
	@+$(SUBMAKE) check BUILD=$(BUILD)/sanitized CFLAGS='-O1 -g1 $(SANITIZERS)'

# The two run side by side, and only once nothing is left to compile, since the live tests have timers.
check: check-unit check-cli
check-unit check-cli: all $(BUILD)/unit-tests

check-unit:
	nice $(BUILD)/unit-tests >$(BUILD)/unit-tests.log 2>&1 || { cat $(BUILD)/unit-tests.log; exit 1; }
	@cat $(BUILD)/unit-tests.log

check-cli:
	tests/cli/run.sh $(BUILD)/evpnprobe

interop:
	@scripts/install-deps build test interop
	@+$(SUBMAKE) all
	tests/interop/run.sh $(BUILD)/evpnprobe $(BUILD)/interop $(LABS)

interop-current:
	scripts/in-debian-13 $(DEBIAN_13) make interop BUILD=$(BUILD)/current LABS='$(LABS)'

bench:
	@scripts/install-deps build test bench
	@+$(SUBMAKE) all
	bench/run.sh $(BUILD)/evpnprobe $(BUILD)/bench $(ROWS)

lint:
	@scripts/install-deps build test lint
	@+$(SUBMAKE) BUILD=$(STRICT_BUILD) CFLAGS='-O2 -Werror' \
		lint-format lint-shell lint-manual lint-layers all $(STRICT_BUILD)/unit-tests tidy

lint-format:
	@$(FORMAT) --dry-run --Werror $(C_FILES)

lint-shell:
	shellcheck -x $(SHELL_FILES)

lint-manual:
	mandoc -T lint -W warning man/*

lint-layers:
	scripts/check-layers

tidy: $(SOURCES:%.c=$(BUILD)/%.tidy) $(UNIT_SOURCES:%.c=$(BUILD)/%.tidy) \
	$(PLUGIN_SOURCES:%.c=$(BUILD)/%.tidy)

$(BUILD)/dissectors/%.tidy: dissectors/%.c $(BUILD)/dissectors/%.o .clang-tidy
	@echo "TIDY $<"
	@$(TIDY) --header-filter='(src|dissectors)/.*\.h$$' $< -- $(LANGUAGE) \
		$(WIRESHARK_INCLUDES) 2>$@.log || { cat $@.log; exit 1; }
	@touch $@

$(BUILD)/%.tidy: %.c $(BUILD)/%.o .clang-tidy
	@echo "TIDY $<"
	@$(TIDY) $< -- $(LANGUAGE) 2>$@.log || { cat $@.log; exit 1; }
	@touch $@

format:
	$(FORMAT) -i $(C_FILES)

docs: $(BUILD)/evpnprobe
	scripts/list-tests $< >docs/tests.md
	scripts/list-clauses $< >$(BUILD)/coverage.md
	mv $(BUILD)/coverage.md docs/coverage.md

captures: $(BUILD)/evpnprobe
	scripts/make-captures $< captures

screenshot: $(BUILD)/evpnprobe
	@scripts/install-deps screenshot
	scripts/make-screenshot $< docs/report.png

deb:
	@scripts/install-deps build deb
	scripts/make-deb $(BUILD)/deb $(JOBS)

test-deb: deb
	@scripts/install-deps test
	tests/package.sh $(BUILD)/deb

install: $(BUILD)/evpnprobe plugin
	install -D -m 755 $< "$(DESTDIR)$(PREFIX)/bin/evpnprobe"
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/man/man1" man/*.1
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/man/man5" man/*.5
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/evpnprobe/profiles" profiles/*.yaml
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/doc/evpnprobe" README.md LICENSE
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/doc/evpnprobe/docs" docs/*.md docs/*.png
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/doc/evpnprobe/docs/howto" docs/howto/*.md
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/doc/evpnprobe/examples" examples/*.py
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/doc/evpnprobe/examples/containerlab" examples/containerlab/*
	install -D -m 644 completions/evpnprobe.bash "$(DESTDIR)$(COMPLETION)"
ifneq ($(WIRESHARK_INCLUDES),)
	install -D -m 644 -t "$(DESTDIR)$(PLUGIN_DIR)" $(PLUGIN)
endif

uninstall:
	rm -f "$(DESTDIR)$(PREFIX)/bin/evpnprobe" "$(DESTDIR)$(COMPLETION)" \
		$(patsubst man/%,"$(DESTDIR)$(PREFIX)/share/man/man1/%",$(wildcard man/*.1)) \
		$(patsubst man/%,"$(DESTDIR)$(PREFIX)/share/man/man5/%",$(wildcard man/*.5))
	rm -rf "$(DESTDIR)$(PREFIX)/share/evpnprobe" "$(DESTDIR)$(PREFIX)/share/doc/evpnprobe"
ifneq ($(WIRESHARK_INCLUDES),)
	rm -f "$(DESTDIR)$(PLUGIN_DIR)/evpnprobe.so"
endif

install-plugin-user: plugin
	install -D -m 644 -t "$(USER_PLUGIN_DIR)" $(PLUGIN)

uninstall-plugin-user:
	rm -f "$(USER_PLUGIN_DIR)/evpnprobe.so"

clean:
	rm -rf $(BUILD)

include $(wildcard tests/*/rules.mk)

-include $(sort $(OBJECTS:.o=.d) $(UNIT_OBJECTS:.o=.d) $(PLUGIN_OBJECTS:.o=.d))
