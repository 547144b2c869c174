# libFuzzer on our own parsers; see docs/fuzzing.md.
FUZZ_SECONDS ?= 600
FUZZ_TARGETS ?= frame bgp capture profile control results
FUZZ_LEVEL ?= O1
FUZZ_DIR := $(BUILD)/fuzz/$(FUZZ_LEVEL)
# Unlike gcc's, clang's check of pointers objects to NULL + 0, the end of every empty array.
FUZZ_FLAGS := -$(FUZZ_LEVEL) -gline-tables-only $(SANITIZERS) -fno-sanitize=pointer-overflow

FUZZ_SOURCES := $(sort $(wildcard tests/fuzz/*.c))
# No input reaches these folders, so the ordinary build's objects do for them.
FUZZ_PLAIN := $(filter $(foreach folder,suites shell cli,$(BUILD)/src/$(folder)/%),$(LIBRARY_OBJECTS))
FUZZ_OBJECTS := $(FUZZ_SOURCES:%.c=$(FUZZ_DIR)/%.o) \
	$(patsubst $(BUILD)/%,$(FUZZ_DIR)/%,$(filter-out $(FUZZ_PLAIN),$(LIBRARY_OBJECTS)))
FUZZ_FENCED = $(shell grep -oP '(^FORBID\W|"__wrap_)\K\w+' tests/fuzz/fence.c)
C_FILES += $(FUZZ_SOURCES) $(wildcard tests/fuzz/*.h)

.PHONY: fuzz fuzz-short

fuzz: FUZZ_LENGTH = $(FUZZ_SECONDS)
# Most of a short run is its build, which takes a quarter of the time without optimization.
fuzz-short: FUZZ_LEVEL = O0
fuzz-short: FUZZ_LENGTH = short
fuzz fuzz-short:
	@scripts/install-deps build fuzz
	@+$(SUBMAKE) FUZZ_LEVEL=$(FUZZ_LEVEL) $(BUILD)/evpnprobe $(BUILD)/fuzz/$(FUZZ_LEVEL)/fuzzer
	printf '%s\n' $(FUZZ_TARGETS) | xargs -n 1 -P $(JOBS) \
		tests/fuzz/run.sh $(BUILD)/evpnprobe $(BUILD)/fuzz/$(FUZZ_LEVEL)/fuzzer $(BUILD)/fuzz $(FUZZ_LENGTH)

# A fenced function that was renamed would be called unnoticed, so each name must be found.
$(FUZZ_DIR)/fuzzer: $(FUZZ_OBJECTS) $(FUZZ_PLAIN)
	@echo "LD $@"
	@nm $^ >$@.symbols
	@for name in $(FUZZ_FENCED); do \
		grep -q " $$name$$" $@.symbols || { echo "fence.c names $$name, which is not there"; exit 1; }; \
	done
	@clang $(FUZZ_FLAGS) -fsanitize=fuzzer $(FUZZ_FENCED:%=-Wl,--wrap=%) -o $@ $^ $(LIBS)

$(FUZZ_DIR)/%.o: %.c Makefile | $(GENERATED)
	@mkdir -p $(@D)
	@echo "CC $< (for the fuzzer)"
	@clang $(LANGUAGE) $(FUZZ_FLAGS) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

# `make lint` compiles them too, with warnings as errors.
$(FUZZ_SOURCES:%.c=$(BUILD)/%.o): WARNINGS += -Werror
tidy: $(FUZZ_SOURCES:%.c=$(BUILD)/%.tidy)

-include $(FUZZ_OBJECTS:.o=.d) $(FUZZ_SOURCES:%.c=$(BUILD)/%.d)
