use endvalue::solver::{Balance, Error, System, balanced_sizes};

/// Two reservoirs of 100 Mm³ as winter sets in. They fill over levels ±3 and ±1.
const PAIR: Balance = Balance {
    system: System {
        max_volume: &[100.0, 100.0],
        energy_equivalent: &[1.0, 1.0],
        area: &[0, 0],
        layers: &[10],
        lower: &[0.0, 0.0],
        upper: &[100.0, 100.0],
        limit_row: &[0],
    },
    regulation: &[-1.0, 1.0],
    running_time: &[0.0, 0.0],
    melt: &[-1.0],
    winter: &[1.0],
};

#[test]
fn the_poorly_regulated_reservoir_takes_the_bottom_and_top_layers() {
    let mut sizes = [f64::NAN; 20];
    balanced_sizes(&PAIR, None, &mut sizes).unwrap();
    for (index, expected) in [(0, 20.0), (9, 20.0), (10, 0.0), (19, 0.0)] {
        assert!((sizes[index] - expected).abs() < 1e-10, "{sizes:?}");
    }
}

#[test]
fn an_array_of_the_wrong_length_is_named() {
    let balance = Balance { melt: &[], ..PAIR };
    let (name, expected, found) = ("melt", 1, 0);
    assert_eq!(
        balanced_sizes(&balance, None, &mut [0.0; 20]),
        Err(Error::Length {
            name,
            expected,
            found
        })
    );
}
