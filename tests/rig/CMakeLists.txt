# The library that is preloaded into the command. It goes into programs with any sanitizer or none,
# so it has none itself.
file(GLOB preload_sources CONFIGURE_DEPENDS preload/*.c)
add_library(rig_preload MODULE ${preload_sources} wire.c)
target_compile_definitions(rig_preload PRIVATE _GNU_SOURCE)
target_compile_options(rig_preload PRIVATE -fno-sanitize=all -fvisibility=hidden)
target_link_options(rig_preload PRIVATE -fno-sanitize=all)
target_link_libraries(rig_preload ${CMAKE_DL_LIBS} Threads::Threads)
set_target_properties(rig_preload PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Every other C file below here, as a library that unit tests may link too.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM sources ${preload_sources} ${CMAKE_CURRENT_SOURCE_DIR}/main.c)
add_library(cbm_rig STATIC ${sources})
target_link_libraries(cbm_rig PUBLIC cbm_transcoder)
set_source_files_properties(
  command.c PROPERTIES COMPILE_DEFINITIONS
  "_GNU_SOURCE;RIG_PRELOAD_NAME=\"$<TARGET_FILE_NAME:rig_preload>\"")

add_executable(rig main.c)
target_link_libraries(rig cbm_rig)
add_dependencies(rig rig_preload)
set_target_properties(rig PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
