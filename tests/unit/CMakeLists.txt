# Each test_*.c is one cmocka program.
file(GLOB sources CONFIGURE_DEPENDS test_*.c)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} cbm_test_support)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
