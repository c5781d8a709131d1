# How one cycle went. Published beside the fused mixture, with the same header.
# It holds no wall-clock figure, so a replay gives the same report every time.
# Recorded bags depend on this layout, so it never changes.

std_msgs/Header header

# The settings that the cycle ran with.
string mode
string measure
float64 alpha
float64 tolerance

# Fixed-point steps taken by all barycenters together, and the most that were allowed.
uint32 iterations_spent
uint32 iteration_budget

# True if time_budget ended the iteration.
bool out_of_time

# One entry for each component of the fused mixture, in its order.
uint32[] iterations    # Steps taken, all starts included.
float64[] residuals    # Estimated distance to the fixed point in standard deviations; inf if no step was taken.
bool[] converged       # Whether the residual is within the tolerance.
float64[] costs        # Average dissimilarity of the contributing Gaussians from this one.
uint64[] contributors  # Bit i is set if input_names[i] contributed.

# One entry for each input.
string[] input_names
string[] input_states      # active, silent (nothing usable yet), timed_out, or muted (weight 0).
float64[] input_ages       # Seconds from the stamp of its newest usable message; inf if there is none.
uint64[] input_received    # Messages received since the start.
uint32[] input_components  # Components that it brought to this cycle.

# One entry for each input and cause that has had a drop since the start.
uint16[] drop_inputs  # Index into input_names.
string[] drop_causes
uint64[] drop_counts
