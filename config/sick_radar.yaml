# Reads the objects of a SICK RMS radar. See docs/object-lists.md.
/**:
  ros__parameters:
    fixed_frame: radar                  # It stands still. Leave this out on a vehicle.
    inputs: [radar]
    input:
      radar:
        topic: /radar
        type: sick_scan/msg/RadarScan   # The package is sick_scan_xd in later drivers.
        timeout: 0.3
        map:
          list: objects                 # No id is mapped, because the driver leaves them all 0.
          position: object_box_center.pose.position
          position_covariance: object_box_center.covariance
          orientation: object_box_center.pose.orientation
          velocity: velocity.twist.linear
          velocity_covariance: velocity.covariance
          size: object_box_size
          skip_empty: true              # An empty list follows each full one.
