# Averages localisers that may share information, and publishes ~/odometry and ~/pose.
# It goes on with whichever of them are alive, and names one that contradicts the others.
/**:
  ros__parameters:
    mode: barycenter        # The inputs describe one thing.
    frame: map
    child_frame: base_link  # An odometry of another point of the vehicle is moved here with /tf.
    rate: 20.0
    measure: hellinger      # Keeps the majority if one input jumps. That takes three inputs:
                            # with two, bhattacharyya widens the output to cover both.

    inputs: [amcl, gnss, slam]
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
      slam:
        topic: slam/odometry
        type: odometry
        timeout: 0.5
