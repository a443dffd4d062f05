//! `render` and `export`, against each other.

use crate::folder::{CLICK, Folder};
use crate::signals::energy;

#[test]
fn render_follows_a_pose_table_with_the_filters_that_export_writes() {
    let folder = Folder::new();
    // One click comes before the heads move, and one after.
    folder.write_clicks("one.wav", 5000, &[(0, 1)]);
    folder.write_clicks("two.wav", 30_000, &[(24_000, 0)]);
    folder.write("poses.csv", "time,x1,yaw2\n0.1,-0.3,0\n0.3,-0.7,15\n");
    folder.run("render one.wav two.wav --poses poses.csv --out feeds.wav");
    let feeds = folder.read_wav("feeds.wav");
    assert_eq!(feeds.len(), 24);
    assert!((32_000..33_000).contains(&feeds[0].len()));

    for (poses, input, click_frame) in [
        ("--pose1 -0.3,-1", 1, 0),
        ("--pose1=-0.7,-1 --pose2=0.5,-1,15", 2, 24_000),
    ] {
        folder.run(&format!("export {poses} --out filters.wav"));
        for (feed, filters) in feeds.iter().zip(folder.read_wav("filters.wav")) {
            let filter = filters.chunks(filters.len() / 4).nth(input).unwrap();
            let errors: Vec<f32> = filter
                .iter()
                .zip(&feed[click_frame..])
                .map(|(tap, sample)| tap - sample / CLICK)
                .collect();
            assert!(energy(&errors) < 1e-7 * energy(filter));
        }
    }
}

#[test]
fn one_programme_is_enough_for_a_model_with_one_seat_and_for_no_other() {
    let folder = Folder::new();
    folder.write_clicks("song.wav", 5000, &[(0, 1)]);
    folder.write_clicks("silence.wav", 5000, &[]);
    folder.run("render song.wav --model pair --out alone.wav");
    folder.run("render song.wav silence.wav --model pair --out both.wav");
    let feeds = folder.read_wav("alone.wav");
    assert!(energy(&feeds[1]) > 0.0);
    assert!(feeds == folder.read_wav("both.wav"));
    folder.fails("render song.wav --out two.wav", "give two programmes");
}

#[test]
fn a_model_that_is_neither_a_file_nor_built_in_gets_the_built_in_names() {
    Folder::new().fails("export --model bar8 --out f.wav", "pair and headrests");
}
