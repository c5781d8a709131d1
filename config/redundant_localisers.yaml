# Checks localisers against each other, averages those that agree, and publishes ~/odometry and
# ~/pose. It goes on with whichever of them are alive. See docs/localisers.md.
/**:
  ros__parameters:
    mode: barycenter        # The inputs describe one thing.
    frame: map
    child_frame: base_link  # An odometry or a fix of another point is moved here with /tf.
    rate: 20.0
    cross_check: true       # Leaves out an input that is outvoted, and covers a dispute.
    measure: reverse_kl     # Follows the most precise of those that agree, axis by axis.

    # For Nav2, broadcast map -> odom, and turn the localisers' own broadcasts off.
    # publish_tf: true
    # odom_frame: odom

    # For a navsat_fix input, the latitude, longitude and height of the origin of map.
    # datum: [48.137, 11.575, 565.0]

    inputs: [amcl, gnss, slam]
    input:
      amcl:
        topic: amcl_pose
        type: pose          # geometry_msgs/PoseWithCovarianceStamped
        timeout: 2.0
      gnss:
        topic: odometry/gps
        type: odometry      # nav_msgs/Odometry. For sensor_msgs/NavSatFix, navsat_fix.
        timeout: 1.5
        variance_floor: 0.0 # Raise it if the publisher is overconfident or sends zeros.
      slam:
        topic: slam/odometry
        type: odometry
        timeout: 0.5
