# Turns the assembler's output in DIRECTORY into C: drive_code.h with the symbols that start with
# CODE_, and drive_code.c with the bytes.
file(STRINGS ${DIRECTORY}/drive_code.labels labels REGEX "^CODE_")
list(SORT labels)
set(header "/* Generated from drive.asm. */\n#include <stdint.h>\n\n")
foreach(label ${labels})
  string(REPLACE "$" "0x" label "${label}")
  string(REGEX REPLACE "[ \t]*=[ \t]*" " " label "${label}")
  string(APPEND header "#define ${label}\n")
endforeach()
file(WRITE ${DIRECTORY}/drive_code.h "${header}\nextern const uint8_t cbm_drive_code[];\n")

file(READ ${DIRECTORY}/drive_code.bin bytes HEX)
string(REGEX REPLACE "(..)" "0x\\1,\n" bytes "${bytes}")
file(WRITE ${DIRECTORY}/drive_code.c
     "#include \"drive_code.h\"\n\nconst uint8_t cbm_drive_code[] = {\n${bytes}};\n")
