//! Finds faces anywhere in a view, roughly.

use glam::{Vec2, Vec3};

use super::FACE_MARGIN;
use crate::crop::Crop;
use crate::network::Network;
use crate::view::{CROP_PIXELS, View};

/// The network proposes one face for each square of this side.
const CELL_PIXELS: usize = 4;
/// A proposal's centre and size, and then six points, of which the first two are the eyes.
const PAIRS_PER_CELL: usize = 8;
/// A logit. It is low because the mesh rejects what is no face.
const LEAST_SCORE: f32 = -0.5;
/// Each costs a run of the mesh.
const MOST_FACES: usize = 4;

/// A view for the mesh of each face in `crop`, the surest first.
pub fn detect(network: &mut Network, view: &View, crop: &Crop) -> Vec<View> {
    let image: Vec<f32> = crop
        .colours
        .iter()
        .map(|colour| 2.0 * colour - 1.0)
        .collect();
    let outputs = network.run(&image);
    let (pairs, _) = outputs[0].as_chunks::<2>();
    let scores = &outputs[1];
    let mut cells: Vec<usize> = (0..scores.len())
        .filter(|&cell| scores[cell] > LEAST_SCORE)
        .collect();
    cells.sort_by(|&one, &other| scores[other].total_cmp(&scores[one]));

    let columns = CROP_PIXELS / CELL_PIXELS;
    let mut centres: Vec<Vec2> = Vec::new();
    let mut faces = Vec::new();
    for cell in cells {
        let [offset, size, right_eye, left_eye] =
            [0, 1, 2, 3].map(|pair| Vec2::from(pairs[cell * PAIRS_PER_CELL + pair]));
        let corner = Vec2::new((cell % columns) as f32, (cell / columns) as f32);
        let centre = (corner + 0.5) * CELL_PIXELS as f32 + offset;
        let side = size.max_element();
        if side < 1.0
            || centres
                .iter()
                .any(|other| other.distance(centre) < 0.5 * side)
        {
            continue;
        }
        centres.push(centre);
        let across = left_eye - right_eye;
        let up = view.rotation * Vec3::new(across.y, -across.x, 0.0);
        faces.push(View::of(view.point(centre), FACE_MARGIN * side, up));
    }
    faces.truncate(MOST_FACES);
    faces
}
