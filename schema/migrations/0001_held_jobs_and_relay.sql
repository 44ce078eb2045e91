CREATE TABLE `relay_differences` (
	`mint` text PRIMARY KEY NOT NULL,
	`held_raw` text NOT NULL,
	`owed_raw` text NOT NULL,
	`runs` integer NOT NULL,
	`since` integer NOT NULL
);
--> statement-breakpoint
ALTER TABLE `stuck_jobs` ADD `undecided` text;