# shellcheck shell=bash

test_every_command_warns_of_a_changed_secret() {
    cat >lab.yaml <<'END'
version: 1
local: {ip: 192.0.2.1/24}
dut: {ip: 192.0.2.2, name: café}
bfd:
  - encap: udp
    auth:
      type: simple
      key: !Hush mum #Whisper
END
    local command encoding
    for command in "check lab.yaml" "run lab.yaml --simulate --duration 2sec --pcap run.pcapng" \
        "test lab.yaml --simulate --only bfd.jitter --out tested" \
        "analyze run.pcapng --profile lab.yaml --html analyzed.html" \
        "shell lab.yaml --simulate -c quit"; do
        # shellcheck disable=SC2086
        exits 0 evpnprobe $command
        same "$(grep -c "warning: lab.yaml:8: key: .*\(for a tag\|for a comment\)" err)" 2
        same "$(grep -rlwE 'Hush|Whisper|mum' . --exclude=lab.yaml --exclude='*.pcapng')" ""
    done
    for encoding in UTF-16 UTF-16BE; do
        sed 's/$/\r/' lab.yaml | iconv -f UTF-8 -t $encoding >saved.yaml
        exits 0 evpnprobe check saved.yaml
        same "$(grep -c "saved.yaml:8: key: .*\(for a tag\|for a comment\)" err)" 2
    done
}

test_craft_takes_vendors_spellings() {
    exits 0 evpnprobe craft bgp --type open --as 1.10..1.11 --hex
    mv out dotted
    exits 0 evpnprobe craft bgp --type open --as 65546,65547 --hex
    same "$(cat dotted)" "$(cat out)"
    exits 0 evpnprobe craft bgp --route mac-ip --rd 1.10:5 --rt target:1.10:7..8 --as-path '1.10 65000' \
        --mac 00005e005301 --esi 0x00112233445566778899 --hex
    mv out dotted
    exits 0 evpnprobe craft bgp --route mac-ip --rd 65546:5 --rt 65546:7,65546:8 --as-path '65546 65000' \
        --mac 00:00:5e:00:53:01 --esi 00:11:22:33:44:55:66:77:88:99 --hex
    same "$(cat dotted)" "$(cat out)"
}
