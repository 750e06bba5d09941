/* The inputs of a collection, and a name for each one's output. One thread builds it. */
#ifndef CBM_CLI_INVENTORY_H
#define CBM_CLI_INVENTORY_H

#include "formats/error.h"

struct cli_item {
    char *path; /* to open */
    char *name; /* its path below the folder that was named, without any .gz */
    char *stem; /* the output's path in the output folder, without a suffix; set by naming */
};

/* Zero is empty. */
struct cli_inventory {
    struct cli_item *items; /* by name within each folder */
    size_t count, capacity;
    size_t ignored; /* files in the folders that are no disk images */
};

/* Adds a file, or each image and KryoFlux set below a folder. It leaves out hidden files, links to
 * folders and the folder `avoid`. What cannot be opened is added too, so that it fails in its
 * turn; only a lack of memory is a failure here. */
enum cbm_status cli_inventory_add(struct cli_inventory *inventory, const char *path,
                                  const char *avoid, struct cbm_error *err);

/* Gives each item its stem: its name without the suffix. Items that would then clash, in any letter
 * case, keep their suffix, and a number where that is not enough. */
enum cbm_status cli_inventory_name(struct cli_item *items, size_t count, struct cbm_error *err);

void cli_item_free(struct cli_item *item);
void cli_inventory_free(struct cli_inventory *inventory);

#endif
