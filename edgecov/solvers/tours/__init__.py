"""What both sets of kernels need to give a camera several stops."""
