# What became of each input track in one cycle. Published beside the fused mixture, with the same
# header. Recorded bags depend on this layout, so it never changes.

std_msgs/Header header
string[] input_names
string[] fate_names    # So that a new fate needs no new layout.

# One entry for each track of each message in use. The hypotheses of one id are one track.
uint16[] inputs        # Index into input_names.
uint64[] track_ids     # The input's own id, or 0.
int32[] outputs        # Index into the fused mixture, or -1 if nothing published stands for it.
uint8[] fates          # Index into fate_names.
uint32[] components    # Its index in the input's message.
float32[] shares       # Its weight in the barycenter of its output's position.

# What each entry's input said, at the cycle time and in the header's frame.
float32[] weights
uint16[] labels
string[] fields
float64[] means        # A row of len(fields) for each entry; NaN where it is not known.
float32[] sigmas       # Standard deviations, likewise.

# The entry that each was joined to on the best evidence, or -1.
int32[] partners
float32[] partner_distances  # In standard deviations; NaN if they were not compared.
float32[] partner_scores     # The evidence that they are one object; negative is against.

# The nearest entry that each was compared with and not joined to, or -1.
string[] rejection_names
int32[] rivals
float32[] rival_distances
float32[] rival_scores
uint8[] rejections     # Index into rejection_names.
