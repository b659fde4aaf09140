// Dual coordinate ascent, which keeps w = Σ sᵢαᵢxᵢ / l2. Each row is cut in two at the same column.
// A leader takes the first halves, and the second too while it has no follower. Both add the same
// two sums and take the same step, so the result does not depend on whether or when one helps.
import {
  ALPHA,
  DELTA,
  L2,
  LOSS,
  MARGIN,
  MIDDLES,
  numberOf,
  OFFSET,
  ORIGIN,
  PLACES,
  POINTERS,
  PRIORITY,
  RECORD_BYTES,
  RECORDS,
  ROWS,
  SHARE,
  SQUARES,
  sizeOf,
  TARGET,
  VALUE_SIZE,
  VALUES,
  WEIGHTS,
} from './dual-fields';
import { alphaAt, bestAlpha, curvatureAt } from './dual-losses';
import { addRow, rowDot } from './dual-rows';

/** What a visit costs beside its entries, in entries. */
const VISIT_COST: f64 = 32;

// The bytes of `meeting`, which starts as zeros. Each thread posts to two slots in turn.
const STATE = 0;
const JOINED_BLOCK = 4;
const JOINED_INTERCEPT = 8;
const SLOTS: usize = 128;
const SLOT_BYTES: usize = 16;
const SLOT_TURN = 8;

// Its states, in order.
const ALONE: u32 = 0;
const OFFERED: u32 = 1;
const JOINED: u32 = 2;
const PARTED: u32 = 3;

/** The low bit of a posted turn: this row is the last that the two share. */
const LEAVING: u32 = 1;
/** After so many spins, some tenths of a millisecond, the other thread must have lost its core. */
const LONG_WAIT: u64 = 1 << 19;
/** After so many, half a minute, it has died. */
const MOST_SPINS: u64 = 0x1000000000;

/**
 * Writes where each block ends, in a random order: Fisher and Yates's shuffle, by Marsaglia's xorshift.
 * The ends move from seed to seed, since rows that always follow each other converge slowly.
 */
export function shuffleBlocks(order: usize, count: usize, blockRows: usize, seed: u32): void {
  let state: u32 = seed * 0x9e3779b1;
  const first = usize((u64(state) * u64(blockRows)) >> 32) + 1;
  for (let block: usize = 0; block < count; block++) {
    store<usize>(order + block * 4, first + block * blockRows);
  }
  for (let left = count; left > 1; left--) {
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    const other = order + usize((u64(state) * u64(left)) >> 32) * 4;
    const last = load<u32>(order + left * 4 - 4);
    store<u32>(order + left * 4 - 4, load<u32>(other));
    store<u32>(other, last);
  }
}

function awaitState(meeting: usize, least: u32): u32 {
  let state = atomic.load<u32>(meeting, STATE);
  for (let spins: u64 = 0; state < least; state = atomic.load<u32>(meeting, STATE)) {
    if (++spins === MOST_SPINS) unreachable();
  }
  return state;
}

function slotOf(meeting: usize, isFollower: bool, turn: u32): usize {
  return meeting + SLOTS * (1 + usize(isFollower)) + SLOT_BYTES * (turn & 1);
}

/**
 * Visits the blocks of rows that end where `order` says, and in them the rows of at least a given
 * priority. A row whose priority turns out no more than `idlePriority` is left as it is.
 * The intercept is one more weight, of a constant column whose square is `constant`. `totals` holds
 * the intercept, the gaps that the visits met, their cost, and 1 if a thread had a long wait.
 */
export function sweepRows(
  problem: usize,
  order: usize,
  blocks: usize,
  blockRows: usize,
  constant: f64,
  leastPriority: f64,
  idlePriority: f64,
  totals: usize,
  meeting: usize,
  isFollower: bool,
): void {
  const pointers = sizeOf(problem, POINTERS);
  const middles = sizeOf(problem, MIDDLES);
  const places = sizeOf(problem, PLACES);
  const values = sizeOf(problem, VALUES);
  const size = sizeOf(problem, VALUE_SIZE);
  const squares = sizeOf(problem, SQUARES);
  const rows = sizeOf(problem, ROWS);
  const records = sizeOf(problem, RECORDS);
  const w = sizeOf(problem, WEIGHTS) + sizeOf(problem, ORIGIN);
  const loss = i32(sizeOf(problem, LOSS));
  const delta = numberOf(problem, DELTA);
  const softness = 1 / numberOf(problem, L2);
  let intercept = load<f64>(totals);
  let gaps = load<f64>(totals, 8);
  let costs = load<f64>(totals, 16);
  let block: usize = 0;
  let isShared = isFollower;
  let turn: u32 = 0;
  let leaving: u32 = 0;
  if (isFollower) {
    if (atomic.cmpxchg<u32>(meeting, ALONE, OFFERED, STATE) !== ALONE) return;
    if (awaitState(meeting, JOINED) !== JOINED) return;
    block = load<usize>(meeting, JOINED_BLOCK);
    intercept = load<f64>(meeting, JOINED_INTERCEPT);
  }
  for (; block < blocks; block++) {
    if (!isShared && atomic.load<u32>(meeting, STATE) === OFFERED) {
      store<usize>(meeting, block, JOINED_BLOCK);
      store<f64>(meeting, intercept, JOINED_INTERCEPT);
      atomic.store<u32>(meeting, JOINED, STATE);
      isShared = true;
    }
    const end = load<usize>(order + block * 4);
    for (let row = max(end, blockRows) - blockRows; row < min(end, rows); row++) {
      const record = records + row * RECORD_BYTES;
      const share = load<f64>(record, SHARE);
      if (share === 0 || load<f64>(record, PRIORITY) < leastPriority) continue;
      const first = load<usize>(pointers + row * 4);
      const middle = load<usize>(middles + row * 4);
      const last = load<usize>(pointers + row * 4, 4);
      const y = load<f64>(record, TARGET);
      // Read before the exchange, after which the leader writes it.
      const old = load<f64>(record, ALPHA);
      const reach = share * softness;
      const q = reach * (load<f64>(squares + row * 8) + constant);
      const from = isFollower ? middle : first;
      const to = isShared && !isFollower ? middle : last;
      let z = rowDot(places, values, size, from, isFollower ? last : middle, w);
      let isParting = false;
      if (isShared) {
        const own = slotOf(meeting, isFollower, ++turn);
        const other = slotOf(meeting, !isFollower, turn);
        store<f64>(own, z);
        atomic.store<u32>(own, (turn << 1) | leaving, SLOT_TURN);
        let spins: u64 = 0;
        while (atomic.load<u32>(other, SLOT_TURN) >> 1 !== turn) {
          if (++spins === MOST_SPINS) unreachable();
        }
        z += load<f64>(other);
        isParting = ((leaving | load<u32>(other, SLOT_TURN)) & LEAVING) !== 0;
        if (spins > LONG_WAIT) leaving = LEAVING;
      } else if (middle < last) z += rowDot(places, values, size, middle, last, w);
      z += intercept + load<f64>(record, OFFSET);

      const wanted = alphaAt(loss, delta, z, y);
      // The gap to second order, which needs no logarithm.
      const miss = wanted - old;
      const curvatures = curvatureAt(loss, wanted, y) + curvatureAt(loss, old, y);
      const gap = curvatures > 0 ? (share * miss * miss) / curvatures : share * abs(miss);
      const cost = f64(last - first) + VISIT_COST;
      const isIdle = gap <= idlePriority * cost;
      const alpha = isIdle ? old : bestAlpha(loss, delta, z, y, wanted, old, q);
      if (alpha !== old) {
        const change = reach * (alpha - old);
        intercept += constant * change;
        addRow(places, values, size, from, to, change, w);
      }
      if (!isFollower) {
        store<f64>(record, alpha, ALPHA);
        store<f64>(record, z, MARGIN);
        store<f64>(record, gap / cost, PRIORITY);
        gaps += gap;
        costs += isIdle ? cost : 2 * cost;
      }
      if (!isParting) continue;
      if (isFollower) {
        atomic.store<u32>(meeting, PARTED, STATE);
        return;
      }
      awaitState(meeting, PARTED);
      isShared = false;
      leaving = LEAVING;
    }
  }
  if (isFollower) return;
  // A follower that has joined may not have seen so yet. One that has not must not wait.
  if (!isShared) atomic.store<u32>(meeting, PARTED, STATE);
  store<f64>(totals, intercept);
  store<f64>(totals, gaps, 8);
  store<f64>(totals, costs, 16);
  store<f64>(totals, f64(leaving), 24);
}
