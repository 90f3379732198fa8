use std::num::NonZeroUsize;

use endvalue::solver::{Error, Problem, System, layer_sizes};

/// Two reservoirs of 100 Mm³, with regulation 0.5 and 1.
const PAIR: Problem = Problem {
    system: System {
        max_volume: &[100.0, 100.0],
        energy_equivalent: &[1.0, 1.0],
        area: &[0, 0],
        layers: &[4],
        lower: &[0.0, 0.0],
        upper: &[100.0, 100.0],
        limit_row: &[0],
    },
    regulation: &[0.5, 1.0],
    taper: &[0.0],
    goal_filling: &[1.0],
    goal_row: None,
};

fn solve(problem: &Problem, threads: usize) -> Vec<f64> {
    let width = problem.system.layers.iter().max().unwrap();
    let mut sizes =
        vec![f64::NAN; problem.system.limit_row.len() * problem.system.max_volume.len() * width];
    layer_sizes(problem, NonZeroUsize::new(threads), &mut sizes).unwrap();
    sizes
}

fn assert_sizes(problem: &Problem, expected: &[f64]) {
    let found = solve(problem, 1);
    assert_eq!(found.len(), expected.len());
    let close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-10;
    assert!(found.iter().zip(expected).all(close), "{found:?}");
}

#[test]
fn a_maximum_restriction_leaves_the_other_reservoir_free() {
    let problem = Problem {
        system: System {
            lower: &[70.0, 0.0],
            upper: &[100.0, 50.0],
            ..PAIR.system
        },
        ..PAIR
    };
    assert_sizes(&problem, &[0.0, 0.0, 10.0, 20.0, 20.0, 20.0, 10.0, 0.0]);
}

#[test]
fn a_full_taper_passes_through_its_goal() {
    // The goal at 25 % is (0, 50). Above it the slopes are 200 and 100, until both fill at d = -0.5.
    let problem = Problem {
        taper: &[1.0],
        goal_filling: &[0.25],
        ..PAIR
    };
    let (a, b) = (100.0 / 3.0, 50.0 / 3.0);
    assert_sizes(&problem, &[0.0, a, a, a, 50.0, b, b, b]);
}

#[test]
fn the_goal_may_obey_another_row_of_limits() {
    // In row 1 the first reservoir must hold 50, so the empty area's goal is (50, 0). From those
    // anchors the second is empty up to 50 GWh, and then takes a third until the first is full.
    let problem = Problem {
        system: System {
            lower: &[0.0, 0.0, 50.0, 0.0],
            upper: &[100.0; 4],
            ..PAIR.system
        },
        taper: &[1.0],
        goal_filling: &[0.0],
        goal_row: Some(&[1]),
        ..PAIR
    };
    let (a, b) = (100.0 / 3.0, 50.0 / 3.0);
    assert_sizes(&problem, &[50.0, a, b, 0.0, 0.0, b, a, 50.0]);

    let outside = Problem {
        goal_row: Some(&[2]),
        ..problem
    };
    let error = Error::Range { name: "goal_row" };
    assert_eq!(layer_sizes(&outside, None, &mut [0.0; 8]), Err(error));
}

#[test]
fn a_steep_slope_does_not_swallow_a_flat_one() {
    // Slopes of 1e10 and 1e-2: the first reservoir is empty before the second has moved 1e-8.
    let problem = Problem {
        system: System {
            max_volume: &[1e4, 1e4],
            upper: &[1e4, 1e4],
            layers: &[5],
            ..PAIR.system
        },
        regulation: &[1e-6, 1e6],
        ..PAIR
    };
    let sizes = solve(&problem, 1);
    assert_eq!(sizes[..2], [0.0, 0.0]);
    assert!((sizes[5] - 4000.0).abs() < 1e-9 && (sizes[6] - 4000.0).abs() < 1e-9);
}

#[test]
fn an_area_without_energy_gets_equal_shares_and_a_shorter_one_is_padded() {
    let problem = Problem {
        system: System {
            energy_equivalent: &[0.0, 1.0],
            area: &[0, 1],
            layers: &[2, 4],
            ..PAIR.system
        },
        taper: &[0.5, 0.5],
        goal_filling: &[0.5, 0.5],
        ..PAIR
    };
    assert_sizes(&problem, &[50.0, 50.0, 0.0, 0.0, 25.0, 25.0, 25.0, 25.0]);
}

#[test]
fn threads_and_reused_orders_change_no_bit() {
    let (count, weeks) = (300, 60);
    let scatter = |len: usize, step: usize| -> Vec<f64> {
        (1..=len).map(|i| (i * step % 997) as f64 / 997.0).collect()
    };
    let problem = Problem {
        system: System {
            max_volume: &vec![2.0; count],
            energy_equivalent: &scatter(count, 31),
            area: &vec![0; count],
            layers: &[50],
            lower: &scatter(2 * count, 101),
            upper: &vec![1.5; 2 * count],
            limit_row: &(0..weeks).map(|week| week / 7 % 2).collect::<Vec<_>>(),
        },
        regulation: &scatter(count, 57),
        taper: &scatter(weeks, 13),
        goal_filling: &scatter(weeks, 211),
        goal_row: None,
    };
    let batch = solve(&problem, 1);
    assert_eq!(batch, solve(&problem, 3));
    for (week, sizes) in batch.chunks(count * 50).enumerate() {
        let alone = Problem {
            system: System {
                limit_row: &problem.system.limit_row[week..=week],
                ..problem.system
            },
            taper: &problem.taper[week..=week],
            goal_filling: &problem.goal_filling[week..=week],
            ..problem
        };
        assert_eq!(sizes, solve(&alone, 1));
    }
}

#[test]
fn wrong_shapes_are_errors() {
    let error = layer_sizes(&PAIR, None, &mut [0.0; 7]).unwrap_err();
    assert_eq!(error.to_string(), "expected 8 values in sizes, found 7");
    let problem = Problem {
        system: System {
            limit_row: &[1],
            ..PAIR.system
        },
        ..PAIR
    };
    let error = layer_sizes(&problem, None, &mut [0.0; 8]).unwrap_err();
    assert_eq!(error, Error::Range { name: "limit_row" });
}
