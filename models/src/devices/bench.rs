//! Runs one group of devices in a unit test, with no grid around it.

use gridbit_engine::Time;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::de::DeserializeOwned;

use crate::check::Sampler;
use crate::check::testing::checked;
use crate::users::{Device, Service, Signal};

pub(super) struct Bench<D: Device> {
    pub(super) device: D,
    pub(super) users: Vec<D::User>,
    now: Time,
}

impl<D: Device> Bench<D> {
    pub(super) fn new<S: DeserializeOwned>(
        text: &str,
        count: usize,
        build: impl FnOnce(S, &mut Sampler) -> (D, Vec<D::User>),
    ) -> Self {
        let (device, users) =
            checked(text, |settings, checker| build(settings, &mut Sampler::new(checker, count, String::new(), true)));
        Self { device, users, now: Time::ZERO }
    }

    /// What all users ask for at a price from 0 to 1.
    pub(super) fn demand_kw(&self, price: f64) -> f64 {
        self.users.iter().map(|user| self.device.target_kw(user, Signal::new(price, 1.0))).sum()
    }

    /// Runs 1 s ticks at a price, or with the power cut, and gives the energy drawn in kWh. It also checks that no
    /// target rises with the price.
    pub(super) fn run(&mut self, ticks: u32, price: Option<f64>) -> f64 {
        let mut energy_kwh = 0.0;
        for _ in 0..ticks {
            self.now += Time::from_secs(1);
            self.device.observe(self.now);
            for user in &mut self.users {
                let target_kw = |price: f64| self.device.target_kw(user, Signal::new(price, 1.0));
                let drawn_kw = price.map_or(0.0, target_kw);
                assert!([1.0, price.unwrap_or(0.5), 0.0].map(target_kw).is_sorted());
                self.device.advance(user, self.now, drawn_kw);
                energy_kwh += drawn_kw / 3600.0;
            }
        }
        energy_kwh
    }

    pub(super) fn service(&self) -> Service {
        self.users.iter().map(|user| self.device.service(user)).fold(Service::default(), Service::and)
    }
}

pub(super) fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// Prices to hold one after another, with power cuts among them.
pub(super) fn prices() -> impl Strategy<Value = Vec<Option<f64>>> {
    prop::collection::vec(prop::option::weighted(0.85, 0.0..=1.0), 5..25)
}
