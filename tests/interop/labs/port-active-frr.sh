# shellcheck shell=bash
# The suite port-active against FRR's EVPN multihoming, with a kernel bond, in the guest.
# shellcheck source=tests/interop/guest.sh
source "${here:?}/guest.sh"
# shellcheck source=tests/interop/guest_devices.sh
source "$here/guest_devices.sh"

add_namespaces tester
start_guest pe tester:core tester:access
address tester core 192.0.2.1/24 192.0.2.3/24
start_guest_multihoming_pe pe "neighbors=192.0.2.1 192.0.2.3"

# The guest's kernel has no filter for a non-DF, so the role does not show in what it forwards.
cat >read-role <<END
#!/bin/bash
"$here/guest.sh" "$PWD/pe" vtysh -c 'show evpn es json' |
    jq -r 'if .[0].flags | index("nonDF") then "non-df" else "df" end'
END
chmod +x read-role

cat >lab.yaml <<END
version: 1
dut: {name: FRR, ip: 192.0.2.2}
test: {startup: 30s}
hooks:
  read-role: ./read-role
  set-link: '"$here/guest.sh" "$PWD/pe" ip link set eth1 "\$EVPNPROBE_STATE"'
nodes:
  - name: peer
    ports: [{interface: core, ip: 192.0.2.1/24}, {name: peer-ce}]
    bonds: {ports: peer-ce, system: "00:00:5e:00:53:aa", system-priority: 65535, lacp-key: 9, port-priority: 255}
    bgp: {as: 65000, neighbors: [{ip: 192.0.2.2}, {ip: 192.0.2.3, role: passive}]}
    instances: {vni: 100}
    segments:
      - {esi: "00:11:22:33:44:55:66:77:88:99", port: bond0, algorithm: highest-preference, wait: 200ms}
  - name: remote
    ports: [{interface: core, ip: 192.0.2.3/24}, {name: remote-host}]
    bgp: {as: 65000, neighbors: [{ip: 192.0.2.2}, {ip: 192.0.2.1}]}
    instances: {vni: 100}
  - name: ce
    ports: [{interface: access}, {name: peer-ce}]
    bonds: {ports: [access, peer-ce]}
  - name: host
    ports: {name: remote-host}
END

# Reading a role from the guest is slow, so this leaves out what FRR skips or would only repeat.
chosen=(es-route port-mode-bit single-active primary-bit highest-preference-{wins,loses} one-plus-n
    tie-dont-preempt fallback-mixed df-forwards blocks-{to,from}-ce standby remote-primary
    mass-withdraw failover-link lacp-identity esi-per-port)
read -ra only <<<"${chosen[*]/#/--only port-active.}"
judge frr lab.yaml "${only[@]}"
expect frr "$(by_release 9 8)" <<END
fail port-active.port-mode-bit
fail port-active.single-active
fail port-active.tie-dont-preempt
fail port-active.fallback-mixed
warn port-active.primary-bit
warn port-active.blocks-to-ce
warn port-active.blocks-from-ce
warn port-active.standby
warn port-active.remote-primary on 12
inconclusive port-active.remote-primary on 13
inconclusive port-active.mass-withdraw on 13
END

# FRR's segment is all-active. It leaves local bias to the data plane, and Linux has none.
sed '/read-role/d; s/port: bond0,/& mode: all-active,/' lab.yaml >all-active.yaml
judge local-bias all-active.yaml --only port-active.local-bias
expect local-bias 0 <<END
fail port-active.local-bias
END
