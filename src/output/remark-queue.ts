/** Remarks that lost their own frame share the next ones, so many to each. */
const STRAYS_AT_ONCE = 16;

/** Many senders get the same warning or finding, so this many recent comments are kept to be shared. */
const SHARED_COMMENTS = 1024;

/** Comments that stay together, such as all those on one sender, and the frame that they are meant for. */
export interface Remark {
  frame: number;
  comments: string[];
}

/** Holds remarks until their frames are written. */
export class RemarkQueue {
  /** The remarks that wait. */
  size: number = 0;
  private readonly byFrame: Map<number, Remark[]> = new Map();
  /** Those whose frame has gone or could not take them, oldest first. */
  private readonly strays: Remark[] = [];
  private readonly shared: Map<string, string> = new Map();

  /** Frame 0 stands for whichever comes next. */
  add({ frame, comments }: Remark): void {
    const remark = { frame, comments: comments.map(this.share, this) };
    this.size++;
    const others = remark.frame === 0 ? this.strays : this.byFrame.get(remark.frame);
    if (others) others.push(remark);
    else this.byFrame.set(remark.frame, [remark]);
  }

  /** The comments for a frame, as far as they fit in `room`, of which each takes `cost`. Call it for every frame. */
  take(frame: number, room: number, cost: (comment: string) => number): string[] | undefined {
    const own = this.byFrame.get(frame);
    if (own === undefined && (this.strays.length === 0 || room <= 0)) return undefined;
    this.byFrame.delete(frame);
    const taken: string[] = [];
    for (const remark of [...(own ?? []), ...this.strays.splice(0, STRAYS_AT_ONCE)]) {
      for (const comment of remark.comments) room -= cost(comment);
      if (room < 0) {
        this.strays.push(remark);
      } else {
        taken.push(...remark.comments);
        this.size--;
      }
    }
    return taken.length > 0 ? taken : undefined;
  }

  /** The comments for which no frame was left. */
  takeRest(): string[] {
    this.size = 0;
    return this.strays.splice(0).flatMap((remark: Remark): string[] => remark.comments);
  }

  private share(comment: string): string {
    const known = this.shared.get(comment);
    if (known !== undefined) return known;
    if (this.shared.size === SHARED_COMMENTS) this.shared.clear();
    this.shared.set(comment, comment);
    return comment;
  }
}
