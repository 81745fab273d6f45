//! A unit is read in its usual spellings, or refused.

use gridbit_formats::profile::{Error, Quantity, Unit};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::read;

/// What a 3 becomes under this header, in rows that are a quarter of an hour apart.
fn kw(header: &str, fields: &str) -> Result<f64, Error> {
    Ok(read(format!("time;{header}\n00:00;3\n00:15;3\n"), fields)?.points(Quantity::PowerKw)?[0].1)
}

#[test]
fn each_spelling_gives_its_kilowatts() {
    let cases = [
        (0.003, "P (W)|activePowerW|Consumption W|l1_w|Watts|P/W|PV 10 kW roof (W)|W/kWp|Мощность, Вт"),
        (0.012, "Wh|E (W·h)|watt-hours|Wattstunden|Energy [W h]"),
        (3.0, "kW|loadkW|kWh/h|Load (x1000 W)|kilowatts|kW H0|PV 10 kW roof|Phase A|Zone W|kW/kWp|Load w/o PV|кВт"),
        (3.0, "Feeder 11 kV|X1|House 3x25|Load (kW, 15 min)|kW/15min|Pkw|BMW|Heat pump (HP)|Load in 2024|kWel"),
        (3.0, "Load in 1000 homes (kW)|A thousand cars [kW]|GWYNEDD"),
        (12.0, "Energy (kW·h)|kW-h|kW h|kW-hr|kW*h|kW.h|kW⋅h|kWhr|KWHRS|kw_h|kilowatt hours|kilo-watt-hour|k Wh|K W·h"),
        (12.0, "Kilowattstunden|kilowattheures|kilovatios hora|chilowattora|quilowatt-hora|kilowattuur|кВт·ч|кВтч"),
        (12.0, "电量（千瓦时）|電力量(kWh)|kWh per 15 min|kWh/15min|kWh/(1/4 h)|kWh per quarter hour|E/kWh|KWHDEL"),
        (12.0, "totalkwh|Phase 1 kWh import|House 10 kWh|L1 kWh|meter_1000_kwh|kWh/kWp|kWh per household|kWh 2024"),
        (3e3, "MW|load_mw|LOADMW|Load (x1000 kW)|Load (× 1,000 kW)|kW x 1000|10^3 kW|10³ kW|thousand kW|P / MW"),
        (3e3, "MWel|mégawatts|mega watts|MW hour ending|МВт|Load (1e3 kW)|kW ('000)|MWh/h|MWLoad|千kW"),
        (12e3, "M Wh|MW-h|MW·h|Energy in 1000 kWh|Verbrauch in Tsd. kWh|kWh (thousands)|megawatt hours|тыс. кВт·ч"),
        (3e6, "GW|Load [GW]|million kW|millions of kW"),
        (12e6, "GWh|GW h|Mio. kWh"),
    ];
    let mut wrong = Vec::new();
    for (expected, headers) in cases {
        let found = headers.split('|').map(|header| (header, kw(header, "")));
        wrong.extend(found.filter(|(_, kw)| !kw.as_ref().is_ok_and(|kw| (kw / expected - 1.0).abs() < 1e-12)));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_unit_in_doubt_is_refused_until_unit_is_set() {
    let headers = "P (mW)|mWh|milliwatts|TWh|Energy (100 kWh)|Energy (0.1 kWh)|Load (1000 kW)|1000 kWh|kWh x 10|\
        kWh x 40|kW*1000|kW/1000|万kW|Load (x1000)|kW/h|kWh/day|kWh per 30 min|kWh per hour|kWh/a|kWh or MWh|\
        Battery 10 kWh output|kilowattsekunden|Load phase W";
    for header in headers.split('|') {
        for fields in ["", "scale: 2"] {
            let found = kw(header, fields);
            assert!(found.as_ref().is_err_and(|error| error.remedy.contains("set `unit`")), "{header}: {found:?}");
        }
        assert_eq!(kw(header, "unit: kWh, scale: 2"), Ok(24.0), "{header}");
    }
}

#[test]
fn another_quantity_is_refused_until_scale_is_set() {
    let headers = "Q (kvar)|kVArh|kVAh|Q [var]|Amps|current_a|U (V)|Heat (MJ)|Btu/h|therms|EUR/MWh|p/kWh|W/m²|Energy";
    for header in headers.split('|') {
        let found = kw(header, "");
        assert!(found.as_ref().is_err_and(|error| error.remedy.contains("set `scale`")), "{header}: {found:?}");
        assert_eq!(kw(header, "scale: 2"), Ok(6.0), "{header}");
    }
}

#[test]
fn a_unit_is_read_wherever_the_table_states_it() {
    for (unit, expected) in [("kW·h", Some(12.0)), ("x1000 kW", Some(3e3)), ("mW", None), ("kvarh", None)] {
        for text in [
            format!("time,load\n,{unit}\n00:00,3\n00:15,3\n"),
            format!("Unit:,{unit}\n\ntime,load\n00:00,3\n00:15,3\n"),
            format!("time,load,unit\n00:00,3,{unit}\n00:15,3,{unit}\n"),
        ] {
            let points = read(&text, "").and_then(|profile| profile.points(Quantity::PowerKw));
            assert_eq!(points.ok().map(|points| points[0].1), expected, "{text}");
        }
    }
}

#[test]
fn kelvins_are_not_taken_for_celsius() {
    let profile = read("time,Temp (K)\n00:00,270\n01:00,271\n", "").unwrap();
    assert!(profile.points(Quantity::TemperatureC).unwrap_err().cause.contains("kelvins"));
    assert_eq!(profile.points(Quantity::Plain).unwrap()[0].1, 270.0);
}

#[test]
fn the_unit_option_takes_the_same_spellings() {
    assert_eq!(["kW·h", "mw", "°F"].map(str::parse), [Ok(Unit::Kwh), Ok(Unit::Mw), Ok(Unit::F)]);
    assert!(["mW", "kW x", ""].iter().all(|text| text.parse::<Unit>().is_err()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_prefix_joiner_and_frame_give_the_same_energy(
        (prefix, factor) in prop::sample::select(vec![("", 1e-3), ("k", 1.0), ("K", 1.0), ("M", 1e3), ("G", 1e6)]),
        hour in "[-·*. _]?(h|hr|H|hours)",
        frame in prop::sample::select(vec!["{}", "Import ({})", "Zähler [{}]", "use_{}", "Load in {}", "Bezug / {}"]),
    ) {
        let header = frame.replace("{}", &format!("{prefix}W{hour}"));
        let found = kw(&header, "");
        prop_assert!(found.as_ref().is_ok_and(|kw| (kw / (12.0 * factor) - 1.0).abs() < 1e-12), "{header}: {found:?}");
    }

    #[test]
    fn no_header_causes_a_panic(header in "(kW|MW|kwh|h|x|10|\\^|000|é|İ|ß|千|Вт|[ /*(),._-]|watt|min|in){1,9}") {
        prop_assert!(kw(&header, "").map_or_else(|error| !error.remedy.is_empty(), f64::is_finite));
    }
}
