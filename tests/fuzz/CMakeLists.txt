# Each fuzz_*.c is one libFuzzer target. Other builds only compile them, so that they do not rot.
file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
file(GLOB shared CONFIGURE_DEPENDS *.c)
list(FILTER shared EXCLUDE REGEX "/fuzz_[^/]*$")

if(NOT CBM_FUZZ)
  add_library(cbm_fuzz_sources OBJECT ${targets} ${shared})
  target_link_libraries(cbm_fuzz_sources cbm_test_support)
  return()
endif()

add_library(cbm_fuzz_support OBJECT ${shared})
target_link_libraries(cbm_fuzz_support PUBLIC cbm_test_support)
foreach(source ${targets})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} cbm_fuzz_support)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
endforeach()
