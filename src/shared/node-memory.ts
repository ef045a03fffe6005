/** The memory that the threads of one node share. */
export class NodeMemory {}
