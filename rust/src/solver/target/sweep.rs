//! Does the work of Algorithm 1: an area's energy as a function of the damping, and its inverse.

use super::weight::to_float;

/// Dampings that put every reservoir exactly on a limit. Infinities would give NaN at slope 0.
pub const FULL: f64 = f64::MIN;
pub const EMPTY: f64 = f64::MAX;

/// Insertion sort may move each breakpoint this far on average before a full sort is cheaper.
const MOVES_PER_BREAKPOINT: usize = 32;

#[derive(Clone, Copy)]
struct Breakpoint {
    damping: f64,
    index: usize,
}

/// Keeps its sort order between runs, since it changes little from week to week.
#[derive(Default)]
pub struct Sweep {
    sorted: Vec<Breakpoint>,
    /// Energy drawn from the full area at each sorted breakpoint, in the weights' unit.
    drawn: Vec<f64>,
}

impl Sweep {
    /// At `dampings[k]`, the energy drawn per unit of damping changes by `changes[k]`.
    pub fn run(&mut self, dampings: &[f64], changes: &[i128]) {
        // Algorithm 1, step 1: sort. SINTEF sorts by regulation. We sort by where each reservoir
        // meets a limit, which is the same order if none has a restriction.
        self.sort(dampings);
        let (mut rate, mut drawn) = (0, 0.0);
        let mut previous = self.sorted.first().map_or(0.0, |first| first.damping);
        self.drawn.resize(dampings.len(), 0.0);
        for (point, total) in self.sorted.iter().zip(&mut self.drawn) {
            drawn += to_float(rate) * (point.damping - previous);
            *total = drawn;
            // Algorithm 1, step 3: a reservoir on a limit drops out of the equations, and the
            // energy drawn so far stays counted. Unlike there, it comes back in once the damping
            // takes it off its upper limit.
            rate += changes[point.index];
            previous = point.damping;
        }
    }

    pub fn has_energy(&self) -> bool {
        self.drawn.last().is_some_and(|&total| total > 0.0)
    }

    /// Algorithm 1, step 2: the smallest damping at which the area holds this share of its range,
    /// as equation (2) asks.
    pub fn damping_at(&self, filling: f64) -> f64 {
        let wanted = self.drawn.last().unwrap_or(&0.0) * (1.0 - filling);
        let after = self.drawn.partition_point(|&drawn| drawn < wanted);
        if filling <= 0.0 || after == self.drawn.len() {
            return EMPTY;
        }
        if after == 0 {
            return FULL;
        }
        let (from, to) = (self.sorted[after - 1].damping, self.sorted[after].damping);
        let share = (wanted - self.drawn[after - 1]) / (self.drawn[after] - self.drawn[after - 1]);
        // Rounding must not carry it past the breakpoint, or a layer could turn negative.
        (from + share * (to - from)).min(to)
    }

    fn sort(&mut self, dampings: &[f64]) {
        if self.sorted.is_empty() {
            let points = dampings.iter().enumerate();
            self.sorted
                .extend(points.map(|(index, &damping)| Breakpoint { damping, index }));
        } else if mend_order(&mut self.sorted, dampings) {
            return;
        }
        self.sorted
            .sort_unstable_by(|a, b| a.damping.total_cmp(&b.damping));
    }
}

/// Takes in the new dampings by insertion sort. Gives `false`, with the points unsorted, once the
/// old order proves of little use.
fn mend_order(points: &mut [Breakpoint], dampings: &[f64]) -> bool {
    let mut moves_left = MOVES_PER_BREAKPOINT * points.len();
    let mut highest = f64::NEG_INFINITY;
    for next in 0..points.len() {
        let damping = dampings[points[next].index];
        points[next].damping = damping;
        if damping >= highest {
            highest = damping;
        } else if moves_left > 0 {
            let place = points[..next].partition_point(|point| point.damping <= damping);
            let point = points[next];
            points.copy_within(place..next, place + 1);
            points[place] = point;
            moves_left = moves_left.saturating_sub(next - place);
        }
    }
    moves_left > 0
}
