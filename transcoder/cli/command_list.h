/* Every command, in the order of the help. Included with COMMAND defined, so it has no guard. */

/* From a disk */
COMMAND(read)
COMMAND(retry)

/* To a disk */
COMMAND(write)

/* Images */
COMMAND(convert)
COMMAND(info)

/* CBM DOS */
COMMAND(ls)
COMMAND(extract)
COMMAND(insert)
COMMAND(check)
COMMAND(dos)

/* Set-up */
COMMAND(devices)

COMMAND(help)
