# Reads the object list of CARLA's ROS bridge. See docs/object-lists.md.
/**:
  ros__parameters:
    frame: map
    process_noise: 8.0
    objects_type: autoware_perception_msgs/msg/TrackedObjects

    inputs: [carla]
    input:
      carla:
        topic: /carla/ego_vehicle/objects
        type: derived_object_msgs/msg/ObjectArray
        timeout: 0.3
        variance_override: x=0.04 y=0.04 vx=0.1 vy=0.1 yaw=0.01  # The type has no covariance.
        map:
          list: objects
          id: id
          position: pose.position
          orientation: pose.orientation
          velocity: twist.linear
          axes: frame           # The bridge gives the twist along the map's axes.
          size: shape
          classification: classification if object_classified
          classes: >-
            1=unknown, 2=unknown, 3=unknown, 4=pedestrian, 5=bicycle, 6=car, 7=truck,
            8=motorcycle, 9=unknown, 10=hazard, 11=unknown
