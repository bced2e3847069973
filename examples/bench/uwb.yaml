# A DWM3001CDK, and a board with the tag firmware. See docs/uwb.md.
#   bittrue bench run uwb --devices examples/bench/uwb.yaml --height 1 \
#       --anchors examples/bench/uwb_anchors.csv
#   bittrue bench run uwb-firmware --devices examples/bench/uwb.yaml
format_version: 1
devices:
  tag:
    driver: dwm3001cdk
    port: virtual
    # port: /dev/ttyACM0
    # options: {start: "INITF -MULTI -PADDR=[1,2,3,4,5]"}
  board: {driver: bittrue-tag, port: virtual}
simulation:
  uwb:
    anchors_m: [[-5, -5, 2.5], [5, -5, 0.4], [6, 3, 2.5], [0, 6, 0.4], [-6, 3, 2.5]]
    blocked: [2]
