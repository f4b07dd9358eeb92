//! How compile errors look. Most cases go on to use their module, which must add no error.

#[test]
fn errors_read_like_rustcs_own() {
    trybuild::TestCases::new().compile_fail("*.rs");
}
