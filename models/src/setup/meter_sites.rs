//! Where the supplier's meters stand and where its zones lie, by name, for maps and for the choice of meters.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::Setup;

/// What the supplier meters. A *meter site* is one physical place: a bus with all its phases, a line or a transformer.
#[derive(Clone, Debug, Default)]
pub struct MeterSites {
    /// Whether the code reads meters at all. If not, none is listed.
    pub are_read: bool,
    /// Whether the feeder's `metered` can choose them.
    pub can_be_chosen: bool,
    /// The name of the limit at the source, if there is one. It is metered whatever is chosen.
    pub source: Option<String>,
    /// The other metered limits. On an AC feeder those of the tightest meter come first.
    pub limits: Vec<MeteredLimit>,
}

/// One of [`MeterSites::limits`].
#[derive(Clone, Debug)]
pub struct MeteredLimit {
    /// Its name.
    pub name: String,
    /// Where it is measured.
    pub site: String,
    /// The number of the meter that it shares with limits that respond alike.
    pub meter: usize,
}

/// The users who hear the same messages.
#[derive(Clone, Debug)]
pub struct ZoneBuses {
    /// How many they are.
    pub users: usize,
    /// The limit that the zone was formed for, if the code says.
    pub limit: Option<String>,
    /// Where they are.
    pub buses: Vec<String>,
}

impl MeterSites {
    /// Each site but the source.
    pub fn beyond_source(&self) -> BTreeSet<String> {
        self.limits.iter().map(|limit| limit.site.clone()).collect()
    }
}

impl Setup {
    /// What the supplier meters.
    pub fn meter_sites(&self) -> MeterSites {
        let (feeder, meters) = (&self.parts.feeder, &self.design.worst_case.metering.survey.meters);
        let mut sites = MeterSites { are_read: self.broadcasts(), can_be_chosen: feeder.is_ac(), ..Default::default() };
        if !sites.are_read {
            return sites;
        }
        sites.source = feeder.has_source_limit().then(|| meters[0].name.clone());
        for (meter, group) in meters.iter().enumerate().skip(1) {
            if group.members.is_empty() {
                sites.limits.push(MeteredLimit { name: group.name.clone(), site: group.name.clone(), meter });
            }
            sites.limits.extend(group.members.iter().filter_map(|&(limit, _)| {
                Some(MeteredLimit { name: feeder.model.name(limit)?, site: feeder.model.meter_site(limit)?, meter })
            }));
        }
        sites
    }

    /// The site at which each limit of an AC feeder could be metered, by the limit's name.
    pub fn possible_meter_sites(&self) -> BTreeMap<String, String> {
        let model = &self.parts.feeder.model;
        let limits = (0..model.bounds().len()).filter(|&limit| model.bounds()[limit].is_finite());
        limits.filter_map(|limit| model.name(limit).zip(model.meter_site(limit))).collect()
    }

    /// How far two meters are moved by the same users: the cosine between their burdens at full load, from 0 to 1.
    pub fn meter_overlap(&self, meters: [usize; 2]) -> f64 {
        let survey = &self.design.worst_case.metering.survey;
        let [first_kw, second_kw] = meters.map(|meter| {
            let burdens = survey.sensitivities.burdens(meter);
            burdens.map(|(area, weight)| (area, weight * survey.demands[area].most_kw)).collect::<BTreeMap<_, _>>()
        });
        let product = |a: &BTreeMap<usize, f64>, b: &BTreeMap<usize, f64>| -> f64 {
            a.iter().filter_map(|(area, burden_kw)| Some(burden_kw * b.get(area)?)).sum()
        };
        let lengths = (product(&first_kw, &first_kw) * product(&second_kw, &second_kw)).sqrt();
        product(&first_kw, &second_kw) / lengths.max(f64::MIN_POSITIVE)
    }

    /// The zones that have users, the largest first. A code that broadcasts nothing has none.
    pub fn zone_buses(&self) -> Vec<ZoneBuses> {
        let (metering, feeder) = (&self.design.worst_case.metering, &self.parts.feeder);
        let (zone_of_connection, mut found) =
            (metering.zone_of_connection(), vec![(0, BTreeSet::new()); metering.zones]);
        for group in self.parts.groups.iter().filter(|_| self.broadcasts()) {
            for place in (0..group.count()).map(|user| group.place_of(user)) {
                let (users, buses) = &mut found[zone_of_connection[place.connection]];
                *users += 1;
                buses.insert(place.bus);
            }
        }
        let named = |(zone, (users, buses)): (usize, (usize, BTreeSet<usize>))| ZoneBuses {
            users,
            limit: self.design.zoning.get(zone).and_then(|members| members.limit.clone()),
            buses: buses.into_iter().map(|bus| feeder.buses[bus].name.clone()).collect(),
        };
        let mut zones: Vec<_> = found.into_iter().enumerate().map(named).filter(|zone| zone.users > 0).collect();
        zones.sort_by_key(|zone| Reverse(zone.users));
        zones
    }
}
