//! Where the user is asked to put the microphone, and what a take may assume of that.

use bsann_calibration::{Miking, has_few_drivers};
use bsann_dsp::index_of_largest;
use bsann_engine::{Model, Pose};

use super::logbook::{FitState, Logbook, Microphones};

/// With no fit to go by, the crosses lie on a grid of so many cells each way over the area.
const GRID_CELLS: usize = 3;

impl Logbook {
    /// The cross on the plan: where another take would help most. The first go to the seats.
    pub fn next_position(&self, model: &Model) -> Pose {
        let seat = self.seat_for(self.next_number(), model);
        if let (Some(seat), Microphones::One(_)) = (seat, self.microphones) {
            return seat;
        }
        let is_refused = matches!(self.fit_state, FitState::Refused(_));
        match self.shown_fit(model).filter(|_| !is_refused) {
            Some(fit) => fit.prediction.coverage.next_position,
            None => self.furthest_from_the_takes(model),
        }
    }

    /// What the take with this number may assume of its microphone's position, if it starts now.
    /// With few drivers nothing else may tell that, so there any cross counts.
    pub(super) fn position_by_eye(&self, number: usize, model: &Model) -> Option<Pose> {
        let seat = self.seat_for(number, model);
        if seat.is_some() || !has_few_drivers(model.nominal()) {
            return seat;
        }
        // The cross is the next take's, and it moves when a fit ends.
        let is_shown =
            number == self.next_number() && !matches!(self.fit_state, FitState::Running(_));
        let redone = self.takes().find(|(entry, _)| entry.number == number);
        match redone.map(|(_, take)| take.miking) {
            Some(Miking::ByEye { position_m }) => {
                Some(Pose::from_parts(position_m, Default::default()))
            }
            _ => is_shown.then(|| self.next_position(model)),
        }
    }

    fn furthest_from_the_takes(&self, model: &Model) -> Pose {
        let area = &model.nominal().area;
        let taken_m: Vec<_> = self
            .takes()
            .filter_map(|(_, take)| take.miking.microphone_m())
            .collect();
        if taken_m.is_empty() {
            return area.seats()[0];
        }
        let cells: Vec<Pose> = area.grid(GRID_CELLS, GRID_CELLS).collect();
        let gap_m = |cell: &Pose| {
            let distances_m = taken_m
                .iter()
                .map(|taken_m| taken_m.distance(cell.position_m()));
            distances_m.fold(f32::MAX, f32::min)
        };
        cells[index_of_largest(cells.iter().map(gap_m))]
    }

    /// The seat that a microphone's take goes to. The first are at the seats, which fixes the axes
    /// if the rig turns out to be wrong. One that is redone stays where it was.
    fn seat_for(&self, number: usize, model: &Model) -> Option<Pose> {
        let area = &model.nominal().area;
        let seats = area.seats().into_iter().take(area.listeners());
        let number_at = |seat: &Pose| {
            let position_m = seat.position_m();
            let mut takes = self.takes();
            let (entry, _) = takes.find(|(_, take)| take.miking == Miking::ByEye { position_m })?;
            Some(entry.number)
        };
        let is_early = self.takes().count() < seats.len() && number == self.next_number();
        let own = seats.clone().find(|seat| number_at(seat) == Some(number));
        own.or(seats
            .filter(|_| is_early)
            .find(|seat| number_at(seat).is_none()))
    }
}
