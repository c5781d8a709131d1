# Fuses an Autoware tracker with a radar, and publishes TrackedObjects on ~/objects.
# Point the input of map_based_prediction at that topic. See docs/object-lists.md.
/**:
  ros__parameters:
    frame: map                  # The radar's tracks are transformed with /tf.
    rate: 10.0
    process_noise: 8.0          # m^2/s^3, for road traffic.
    objects_type: autoware_perception_msgs/msg/TrackedObjects
    reference: lidar            # The radar's covariances are judged against this input's.

    inputs: [lidar, radar]
    input:
      lidar:
        topic: /perception/object_recognition/tracking/objects
        type: autoware_perception_msgs/msg/TrackedObjects
        timeout: 0.5            # Its latency, plus two or three of its periods.
      radar:
        topic: /sensing/radar/front_center/objects_raw
        type: radar_msgs/msg/RadarTracks
        timeout: 0.3
        velocity: ground        # relative, if the driver does not take out the vehicle's motion.
        starts_tracks: false    # Hides what only the radar has seen. true publishes it, with its clutter.
