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
        let (lower, upper) = problem.system.limits(week);
        let pairs = self.breakpoints.as_chunks_mut::<2>().0;
        for (pair, &i) in pairs.iter_mut().zip(&self.members) {
            let full = problem.system.max_volume[i];
            let damping =
                |volume: f64| (full - volume) / full.max(f64::MIN_POSITIVE) * problem.regulation[i];
            *pair = [damping(upper[i]), damping(lower[i])];
            anchors[i] = full;
        }
        self.untapered.run(&self.breakpoints, &self.changes);
        let mut sweep = &self.untapered;

        let cell = week * problem.system.layers.len() + self.index;
        let taper = problem.taper[cell];
        if taper > 0.0 && sweep.has_energy() {
            // Algorithm 2, step 3: the end-of-depletion targets share this damping. Steps 1 and 2
            // have given `goal_filling`.
            let goal = sweep.damping_at(problem.goal_filling[cell]);
            let pairs = self.breakpoints.as_chunks_mut::<2>().0;
            for (pair, &i) in pairs.iter_mut().zip(&self.members) {
                // Algorithm 2, step 4: the anchor tapers from full towards that target.
                // Shifting dampings, not volumes, keeps ties exact and so the order stable.
                let shift = taper * goal.max(pair[0]).min(pair[1]);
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
}
