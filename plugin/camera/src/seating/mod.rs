//! Which face is which listener, and where that is in the rig's axes.
//!
//! `recentring` finds everyone once, and gives the camera's `placement`. From then on each `seat`
//! follows whoever sits in it.

mod placement;
mod recentring;
mod seat;

use std::fmt;
use std::ops::RangeInclusive;

use bsann_acoustics::Pose;
use glam::{Quat, Vec3};

use crate::face::{Faces, Sighting};
use crate::picture::Picture;
use crate::view::Lens;
use crate::weights::Weights;
use placement::{Placement, Seen};
use recentring::Recentring;
use seat::{Frame, Seat};

/// From side to side.
pub const FIELDS_OF_VIEW_DEG: RangeInclusive<f32> = 25.0..=130.0;
/// That of most webcams.
const USUAL_FIELD_OF_VIEW_DEG: f32 = 70.0;
/// A search of the whole picture is slow, so it is made on one frame in this many.
const FRAMES_PER_WHOLE_SEARCH: usize = 10;

/// What the user states, in the rig's axes.
#[derive(Clone, Debug)]
pub struct Scene {
    /// One or two.
    pub seats_m: Vec<Vec3>,
    /// Its lens.
    pub camera_m: Vec3,
    /// If it is not known, Recentre estimates it.
    pub field_of_view_deg: Option<f32>,
}

impl Scene {
    fn towards_m(&self, seat: usize) -> Vec3 {
        self.seats_m[seat] - self.camera_m
    }
}

/// Why a listener has no pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// Recentre has found fewer faces than seats.
    NotAllSeated,
    /// It is measuring them.
    Recentring,
    /// They do not fit the seats' distances.
    Misplaced,
    /// No face is found, and there is little light.
    TooDark,
    /// No face is found, and one would have too few pixels.
    TooFar,
    /// No face is found, for no reason that is known.
    Empty,
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::NotAllSeated => "waiting until a face is in view for every seat",
            Self::Recentring => "recentring: keep still, and face forward",
            Self::Misplaced => {
                "the faces are too near or too far for the seats: check those, and the camera's \
                 position"
            }
            Self::TooDark => "lost: it is too dark",
            Self::TooFar => "lost: the seat is too far for this camera",
            Self::Empty => "lost: no face is in view at the seat",
        })
    }
}

impl From<Sighting> for Seen {
    fn from(head: Sighting) -> Self {
        Self {
            centre_m: head.centre_m,
            orientation: Quat::from_mat3(&head.rotation),
        }
    }
}

/// Gives each seat's pose, frame by frame. It recentres on its first frames that show everyone.
pub struct HeadTracker {
    faces: Faces,
    scene: Scene,
    lens: Option<Lens>,
    recentring: Recentring,
    /// Why that is not done, and for how many frames that has been so.
    waiting: (Loss, usize),
    seated: Option<(Placement, Vec<Seat>)>,
}

impl HeadTracker {
    /// Give it no frame until everyone sits still and faces forward.
    pub fn new(weights: Weights, scene: Scene) -> Self {
        Self {
            faces: Faces::new(weights),
            scene,
            lens: None,
            recentring: Recentring::default(),
            waiting: (Loss::NotAllSeated, 0),
            seated: None,
        }
    }

    /// `None` until Recentre is done.
    pub fn field_of_view_deg(&self) -> Option<f32> {
        self.seated
            .as_ref()
            .and(self.lens)
            .map(Lens::field_of_view_deg)
    }

    /// `[seat]`, unsmoothed.
    pub fn advance(&mut self, picture: &Picture) -> Vec<Result<Pose, Loss>> {
        let stated_deg = self
            .scene
            .field_of_view_deg
            .unwrap_or(USUAL_FIELD_OF_VIEW_DEG);
        // A stream may change its resolution.
        let field_deg = self.lens.map_or(stated_deg, Lens::field_of_view_deg);
        let same_lens = self.lens.filter(|lens| lens.size_pixels == picture.size());
        let lens = *self
            .lens
            .insert(same_lens.unwrap_or(Lens::new(field_deg, picture.size())));
        let Some((placement, seats)) = &mut self.seated else {
            return vec![Err(self.recentre(picture, lens)); self.scene.seats_m.len()];
        };
        let mut frame = Frame {
            faces: &mut self.faces,
            picture,
            lens,
            scene: &self.scene,
            placement,
        };
        seats
            .iter_mut()
            .map(|seat| seat.advance(&mut frame))
            .collect()
    }

    fn recentre(&mut self, picture: &Picture, mut lens: Lens) -> Loss {
        let (loss, frames) = &mut self.waiting;
        let is_due = frames.is_multiple_of(FRAMES_PER_WHOLE_SEARCH);
        *frames += 1;
        if !is_due && !self.recentring.has_found_everyone() {
            return *loss;
        }
        match self
            .recentring
            .advance(&mut self.faces, picture, &self.scene, &mut lens)
        {
            Ok((placement, heads)) => {
                let seat = |(index, head)| Seat::new(index, head, placement.face_sizes[index]);
                let seats = heads.into_iter().enumerate().map(seat).collect();
                self.seated = Some((placement, seats));
                *loss = Loss::Recentring;
            }
            // The reason stays while it tries again, since that will most likely end alike.
            Err(Loss::Recentring) if *loss == Loss::Misplaced => {}
            Err(new_loss) => *loss = new_loss,
        }
        self.lens = Some(lens);
        *loss
    }
}
