// Whether this thread has defined a kernel. Only then do arrays need to lie where one can reach them.

let isDefined = false;

export function noteKernel(): void {
  isDefined = true;
}

export function hasKernels(): boolean {
  return isDefined;
}
