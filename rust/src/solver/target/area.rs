//! Solves one area, week after week.

use super::Problem;
use super::sweep::{FULL, Sweep};
use super::weight::to_fixed;

pub struct Area {
    index: usize,
    members: Vec<usize>,
    /// Two for each member: the damping at which it leaves `upper`, and at which it reaches `lower`.
    breakpoints: Vec<f64>,
    changes: Vec<i128>,
    /// For each member, the damping at which it holds its end-of-depletion target.
    goals: Vec<f64>,
    // One sweep for each set of anchors, so that each meets a familiar order.
    untapered: Sweep,
    tapered: Sweep,
    /// The week's damping at each energy level from empty to full; none if there is no energy.
    pub dampings: Vec<f64>,
}

impl Area {
    pub fn new(problem: &Problem, index: usize, members: Vec<usize>, slopes: &[f64]) -> Self {
        let weight = |&i: &usize| problem.system.energy_equivalent[i] * slopes[i];
        let weights = to_fixed(&members.iter().map(weight).collect::<Vec<_>>());
        Self {
            index,
            breakpoints: vec![0.0; 2 * members.len()],
            changes: weights.iter().flat_map(|&w| [w, -w]).collect(),
            goals: Vec::new(),
            members,
            untapered: Sweep::default(),
            tapered: Sweep::default(),
            dampings: Vec::new(),
        }
    }

    /// Sets `self.dampings`, and the members' entries in `anchors`.
    pub fn solve(&mut self, problem: &Problem, week: usize, slopes: &[f64], anchors: &mut [f64]) {
        // Equation (1) gives the dampings at which each reservoir meets its limits. A sweep over
        // those does the work of Algorithm 1, and in the filling season that is all.
        let row = problem.system.limit_row[week];
        self.sweep_untapered(problem, row);
        for &i in &self.members {
            anchors[i] = problem.system.max_volume[i];
        }
        let mut sweep = &self.untapered;

        let cell = week * problem.system.layers.len() + self.index;
        let taper = problem.taper[cell];
        if taper > 0.0 && sweep.has_energy() {
            let goal_row = problem.goal_row.map_or(row, |rows| rows[cell]);
            if goal_row != row {
                self.sweep_untapered(problem, goal_row);
            }
            self.find_goals(problem.goal_filling[cell]);
            if goal_row != row {
                self.set_breakpoints(problem, row);
            }
            let pairs = self.breakpoints.as_chunks_mut::<2>().0;
            for ((pair, &i), goal) in pairs.iter_mut().zip(&self.members).zip(&self.goals) {
                // Algorithm 2, step 4: the anchor tapers from full towards that target.
                // Shifting dampings, not volumes, keeps ties exact and so the order stable.
                let shift = taper * goal;
                *pair = [pair[0] - shift, pair[1] - shift];
                anchors[i] -= shift * slopes[i];
            }
            // Algorithm 2, step 5: Algorithm 1 again, with equation (3) in the place of (1).
            self.tapered.run(&self.breakpoints, &self.changes);
            sweep = &self.tapered;
        }

        // Equation (2) is solved for each of the area's evenly spaced energy levels.
        self.dampings.clear();
        if sweep.has_energy() {
            let layers = problem.system.layers[self.index];
            let levels = (0..layers).map(|level| sweep.damping_at(level as f64 / layers as f64));
            self.dampings.extend(levels);
            self.dampings.resize(problem.system.width() + 1, FULL);
        }
    }

    fn sweep_untapered(&mut self, problem: &Problem, row: usize) {
        self.set_breakpoints(problem, row);
        self.untapered.run(&self.breakpoints, &self.changes);
    }

    fn set_breakpoints(&mut self, problem: &Problem, row: usize) {
        let (lower, upper) = problem.system.limits_in(row);
        let pairs = self.breakpoints.as_chunks_mut::<2>().0;
        for (pair, &i) in pairs.iter_mut().zip(&self.members) {
            let full = problem.system.max_volume[i];
            let damping =
                |volume: f64| (full - volume) / full.max(f64::MIN_POSITIVE) * problem.regulation[i];
            *pair = [damping(upper[i]), damping(lower[i])];
        }
    }

    /// Algorithm 2, step 3: the end-of-depletion targets share one damping, as far as their limits
    /// allow. Steps 1 and 2 have given `filling`.
    fn find_goals(&mut self, filling: f64) {
        let pairs = self.breakpoints.as_chunks::<2>().0.iter();
        self.goals.clear();
        if self.untapered.has_energy() {
            let shared = self.untapered.damping_at(filling);
            self.goals
                .extend(pairs.map(|&[full, empty]| shared.max(full).min(empty)));
        } else {
            self.goals
                .extend(pairs.map(|&[full, empty]| empty + filling * (full - empty)));
        }
    }
}
