cbm_library(cbm_usb cbm_dos PkgConfig::LIBUSB Threads::Threads)

# The 6502 code for a 1541 or 1571 is assembled into the program.
find_program(ASSEMBLER_6502 64tass REQUIRED)
set(code ${CMAKE_CURRENT_SOURCE_DIR}/xum1541/gcr/code)
set(generated ${PROJECT_BINARY_DIR}/generated)
file(GLOB code_sources CONFIGURE_DEPENDS ${code}/*)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${generated}/drive_code.c ${generated}/drive_code.h
  COMMAND ${ASSEMBLER_6502} --quiet --nostart --case-sensitive -Wall $<$<BOOL:${CBM_WERROR}>:-Werror>
          --output=drive_code.bin --labels=drive_code.labels --list=drive_code.list ${code}/drive.asm
  COMMAND ${CMAKE_COMMAND} -DDIRECTORY=${generated} -P ${code}/embed.cmake
  DEPENDS ${code_sources}
  WORKING_DIRECTORY ${generated}
  COMMENT "Assembling the drive code"
  COMMAND_EXPAND_LISTS VERBATIM)
target_sources(cbm_usb PRIVATE ${generated}/drive_code.c ${generated}/drive_code.h)
target_include_directories(cbm_usb SYSTEM PRIVATE ${generated})
