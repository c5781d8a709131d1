# A weighted set of n Gaussians in d dimensions, as flat arrays.
# Recorded bags depend on this layout, so it never changes.

# The time that the estimate holds for, and the frame it is expressed in.
std_msgs/Header header

# The d state dimensions by name. x y z vx vy vz ax ay az roll pitch yaw vroll vpitch vyaw
# have their REP 103 meaning in header.frame_id; any other name is a plain scalar.
string[] fields

# n existence probabilities or PHD masses. They need not sum to 1 and may exceed 1.
float64[] weights

# n*d values, one mean after another.
float64[] means

# n*d*d values, one row-major matrix after another.
float64[] covariances

# Empty, or n track ids. Components that share an id are hypotheses of one object.
uint64[] ids

# Empty, or n object classes; 0 is unknown. Different known classes stay apart, unless the
# setting class_groups lets them match.
uint16[] labels
