/* Commodore's character set in Unicode, and back. Safe from any thread. */
#ifndef CBM_DOS_PETSCII_H
#define CBM_DOS_PETSCII_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CBM_PADDING 0xA0 /* the shifted space that fills up a name */
#define CBM_TEXT_SIZE(characters) (4 * (characters) + 1)

enum cbm_charset {
    CBM_CHARSET_GRAPHICS,  /* capitals and graphics, as a C64 starts */
    CBM_CHARSET_LOWERCASE, /* small letters and capitals */
    CBM_CHARSET_GEOS,      /* ASCII */
};

/* Writes UTF-8 into `text`, which holds CBM_TEXT_SIZE(size). Control codes become pictures. */
void cbm_petscii_to_text(const uint8_t *bytes, size_t size, enum cbm_charset charset, char *text);
/* Takes one character off UTF-8 that a user typed. Letters of either case are the unshifted
 * ones. -1, without moving on, at the end and for a character that PETSCII lacks. */
int cbm_petscii_take(const char **text);
/* Takes two hexadecimal digits likewise. */
int cbm_take_hex(const char **text);
/* The unshifted letter for a shifted or an ASCII small one; other bytes as they are. */
uint8_t cbm_petscii_fold(uint8_t byte);
/* The size without the padding at the end. */
size_t cbm_unpadded_size(const uint8_t *bytes, size_t size);

#endif
