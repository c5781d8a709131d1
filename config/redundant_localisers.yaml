# Averages localisers that may share information, and publishes ~/odometry and ~/pose.
# It goes on with whichever of them are alive.
/**:
  ros__parameters:
    mode: barycenter        # The inputs describe one thing.
    frame: map
    child_frame: base_link
    rate: 20.0
    measure: reverse_kl     # With the next line, this is covariance intersection.
    weighting: determinant

    inputs: [amcl, gnss]
    input:
      amcl:
        topic: amcl_pose
        type: pose          # geometry_msgs/PoseWithCovarianceStamped
        timeout: 2.0
      gnss:
        topic: odometry/gps
        type: odometry      # nav_msgs/Odometry
        timeout: 1.5
        variance_floor: 0.0 # Raise it if the publisher is overconfident or sends zeros.
