"""The pieces that several kernels are built from. They are compiled as part of those kernels."""
