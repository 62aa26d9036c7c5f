"""What any stage needs of the machine: safe writes, compiled code, vectors and a progress bar."""
