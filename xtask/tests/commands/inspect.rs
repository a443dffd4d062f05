//! `inspect`, on each kind of file.

use serde_json::json;

use crate::folder::Folder;

#[test]
fn inspect_tells_the_kinds_of_file_apart() {
    let folder = Folder::with_small_rig();
    folder.write("driver.frd", "250 80\n1000 90\n4000 70\n");
    folder.write("poses.csv", "time,x1\n0,-0.5\n2,-0.25\n");
    folder.write_clicks("music.wav", 100, &[(0, 0), (9, 1)]);
    for (name, kind) in [
        ("rig.csv", "rig"),
        ("recipe.toml", "recipe"),
        ("driver.frd", "response"),
        ("poses.csv", "poses"),
        ("music.wav", "audio"),
    ] {
        assert_eq!(folder.json(&format!("inspect {name} --json"))["kind"], kind);
    }
    let response = folder.json("inspect driver.frd --json --at 500,4000");
    assert_eq!(response["db"], json!([85.0, 70.0]));
    folder.fails("inspect driver.frd --at 100", "covers 250 to 4000 Hz");
}
