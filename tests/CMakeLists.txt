add_subdirectory(support)
add_subdirectory(rig)
add_subdirectory(unit)
