# Reduces the intensity of a GM-PHD filter to a size that a planner or a radio link can take.
/**:
  ros__parameters:
    mode: reduce            # Pool the inputs and merge; the total weight is conserved.
    rate: 0.0               # One output for each input message.
    measure: forward_kl     # Runnalls' merge cost; keeps the mixture's mean and covariance.
    max_components: 20
    prune_weight: 1.0e-5    # Lighter components are dropped before merging.
    # time_budget: 0.02     # Seconds. Past them, the rest is merged by distance alone.

    inputs: [phd]
    input:
      phd:
        topic: phd/intensity
        reliability: reliable  # Large messages are easily lost under best effort.
