"""What generated code and the kernel call, in the subset of Python that llvm.py compiles."""
