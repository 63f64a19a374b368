// The mark of each node state, as an SVG path about the origin. Each has its own shape, so that none
// depends on its colour. The map and the legend both draw from here.

export const MARK_SIZE = 20;
export const UNSEEN_BELOW = 1.5; // pixels of range, under which only a mark shows that a camera is there

export const MARKS = {
  confirmed: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0Z",
  waiting: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0ZM-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0Z",
  turning: "M0-6.5L6.2 4.8H-6.2Z",
  stuck: "M0-8L8 0L0 8L-8 0ZM-1-4.2V1H1V-4.2ZM-1 2.3V4.3H1V2.3Z",
  lost: "M-6-4L-4-6L0-2L4-6L6-4L2 0L6 4L4 6L0 2L-4 6L-6 4L-2 0Z",
  pinned: "M-8-8H8V8H-8ZM-6.3-6.3V6.3H6.3V-6.3Z",
};
