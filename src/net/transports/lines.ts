/** An order from node 0, the loss of a node, or that node 0 has closed in order. */
export type News<Order> = { readonly order: Order } | { readonly lost: number; readonly cause: Error } | 'ended';

/** The links of a mesh as they serve once its runtime has failed: for node 0 to form a new cluster of those who are left. */
export interface Lines<Order> {
  /** The other nodes that are not lost. */
  readonly survivors: number[];
  /** From now on no packet is sent or delivered, and the wires that workers share are closed. Losses are still noticed. */
  retire(): void;
  tell(node: number, order: Order): void;
  /** Replaces the follower. The first one gets the news so far too. */
  follow(follower: (news: News<Order>) => void): void;
}
