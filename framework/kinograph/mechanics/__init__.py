from kinograph.mechanics._dynamics import Centroidal, Dynamics, ForceJacobians
from kinograph.mechanics._kinematics import Frames, contact_positions, forward_kinematics, joint_positions, point_positions
