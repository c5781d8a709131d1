# Fuses the tracks of three sensors into one list of objects. Copy it and edit it.
# `ros2 param describe /gauss_bary NAME` explains any parameter; docs/reference.md lists them all.
/**:                        # Applies under any node name and namespace.
  ros__parameters:
    mode: fuse              # Match objects across the inputs; one barycenter for each.
    frame: map              # Inputs in other frames are transformed with /tf.
    rate: 10.0              # Cycles a second. 0 runs one on each message.
    process_noise: 0.5      # m^2/s^3: how hard objects manoeuvre. About 8 suits road traffic.
    reference: lidar        # The best calibrated input. The others are judged against it.
    max_position_sigma: 0.0 # Metres: withhold objects that are placed more vaguely. 0 is off.

    measure: reverse_kl     # A closed form. docs/choosing-a-measure.md has the iterative ones,
                            # which the next three lines bound.
    tolerance: 1.0e-6       # In standard deviations.
    max_iterations: 100     # For each object in a cycle.
    iteration_budget: 2000  # For all objects in a cycle; never exceeded.

    inputs: [lidar, radar, camera]
    input:
      lidar:
        topic: /lidar/tracks
        timeout: 0.25       # Seconds that a message stays in use: two or three of its periods.
        splits_objects: false # true if it may report one ship or lorry as several.
      radar:
        topic: /radar/tracks
        timeout: 0.625
        weight: 1.0         # Lower it to trust this sensor less.
        starts_tracks: true # false: it only confirms others' objects, which keeps clutter out.
      camera:
        topic: /camera/tracks
        timeout: 0.375
