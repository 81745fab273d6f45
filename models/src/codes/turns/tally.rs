//! Totals for a few of many places, at the cost of those few.

pub(super) struct Tally<T> {
    totals: Vec<Option<T>>,
    used: Vec<usize>,
}

impl<T: Clone + Default> Tally<T> {
    pub(super) fn new(places: usize) -> Self {
        Self { totals: vec![None; places], used: Vec::new() }
    }

    #[inline]
    pub(super) fn at(&mut self, place: usize) -> &mut T {
        self.totals[place].get_or_insert_with(|| {
            self.used.push(place);
            T::default()
        })
    }

    /// Each place that was used, in order, and its total. The tally then starts afresh.
    pub(super) fn take(&mut self) -> Vec<(usize, T)> {
        // They come in rising runs, which this sort merges.
        self.used.sort();
        self.used.drain(..).map(|place| (place, self.totals[place].take().unwrap_or_default())).collect()
    }
}
