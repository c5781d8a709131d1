# Reads the objects of a Stereolabs ZED camera. See docs/object-lists.md.
/**:
  ros__parameters:
    objects_type: vision_msgs/msg/Detection3DArray

    inputs: [zed]
    input:
      zed:
        topic: /zed/zed_node/obj_det/objects
        type: zed_msgs/msg/ObjectsStamped
        timeout: 0.5
        variance_floor: 0.04    # The camera claims millimetres.
        variance_override: vx=1 vy=1 vz=1  # The type has none for the velocity.
        map:
          list: objects
          id: label_id if tracking_available
          position: position
          position_covariance: position_covariance
          velocity: velocity if tracking_available
          size: dimensions_3d[2], dimensions_3d[0], dimensions_3d[1]  # It puts the width first.
          weight: confidence * 0.01
          classification: label   # sublabel tells the kinds of vehicle apart, if the model does.
          classes: bag=unknown, electronics=unknown, fruit-vegetable=unknown, sport=unknown
